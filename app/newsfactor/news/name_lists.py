"""What is known about company names. All of it is model-labelled."""

from newsfactor.news.lexicon import word_set

# Dropped from the end of a name, always.
LEGAL_FORMS = word_set("""
    & a ag b class co companies company corp corporation cos holding holdings inc incorporated limited llc lp
    ltd nv plc s sa the
""")

# Dropped from the end of a name if what is left still points at one company.
DESCRIPTORS = word_set("""
    & advertising airlines automation automotive bancorp bancshares bank beverage brands brewing business
    capital chemical circuit com communications design drilling electric energy engineering enterprises
    entertainment exploration financial foods global grill group health healthcare homes hotels industries
    information international intl investment investors laboratories lifesciences market medical mexican
    mining motor national natural network networks offshore oil petroleum pharmaceutical pharmaceuticals
    platforms products property radio realty resorts resources restaurants rubber sciences scientific
    semiconductor services software solutions stores surgical system systems technologies technology timber
    tire transport trust wholesale wireless worldwide
""")

# A name cut down to one of these would mostly match other things: ordinary words, places and people.
TOO_COMMON = word_set("""
    advanced air alaska allegheny alliance american analog apollo applied arch arthur atlantic automatic baker
    boston cabot cameron capital cardinal cedar central charter church cincinnati citizens city coca computer
    consolidated constellation continental crown dean delta devon diamond digital discover dollar dominion dow
    duke eastern eastman edison edwards electronic enterprise equity essex express extra federal federated
    fidelity first forest fortune franklin frontier general genuine global globe hartford health hilton host
    hudson huntington illinois interactive international intuitive jacobs janus johnson jones joy lam leap
    liberty limited lincoln linear marathon martin maxim meta monster morgan murphy national new noble north
    northeast northern pacific parker patterson people phillips pioneer principal public quanta quest range
    realty regions republic reynolds robert rockwell ross royal simon southern southwest southwestern standard
    state sun texas total trade union united universal us vulcan waste west western whole williams wisconsin
""")

# Whole names that are also ordinary words. They count only where their capital shows that a name is meant.
ALSO_WORDS = word_set("""
    ace alphabet apache apple ball beam block brunswick carnival catamaran coach corning dover fossil gap
    harris match meredith mosaic oracle pall pool progressive staples target travelers visa waters
""")

# Other names that the press uses. The key is a word sequence that the listed name must contain, so that a ticker
# which has passed to another company inherits nothing. A name in capitals matches only in capitals.
PRESS_NAMES = {
    "3m": ("3M",),
    "abercrombie": ("Abercrombie",),
    "activision": ("Activision",),
    "air products": ("Air Products",),
    "alphabet": ("Google",),
    "american express": ("AmEx",),
    "american intl group": ("AIG", "American International Group"),
    "archer daniels": ("Archer Daniels",),
    "bank of america": ("BofA",),
    "bank of new york": ("BNY Mellon", "Bank of New York", "Bank of NY"),
    "bed bath": ("Bed Bath",),
    "berkshire hathaway": ("Berkshire",),
    "biogen": ("Biogen",),
    "blackberry": ("RIM", "Research In Motion"),
    "block h&r": ("H&R Block",),
    "bristol myers": ("Bristol-Myers",),
    "charles schwab": ("Schwab",),
    "citigroup": ("Citi",),
    "coca cola co": ("Coke",),
    "colgate": ("Colgate",),
    "conocophillips": ("Conoco",),
    "consolidated edison": ("Con Edison", "Con Ed", "ConEd"),
    "cvs": ("CVS",),
    "delta air": ("Delta Air",),
    "du pont": ("DuPont",),
    "electronic arts": ("EA",),
    "exxon": ("Exxon", "ExxonMobil"),
    "freeport mcmoran": ("Freeport", "Freeport-McMoRan"),
    "general electric": ("GE",),
    "general motors": ("GM",),
    "genl growth": ("General Growth",),
    "goldman sachs": ("Goldman",),
    "green mountain": ("Green Mountain",),
    "harley davidson": ("Harley",),
    "hartford financial": ("Hartford Financial",),
    "hewlett packard": ("HP", "H-P"),
    "iac": ("IAC",),
    "intercontinentalexchange": ("Intercontinental Exchange",),
    "international bus machines": ("International Business Machines",),
    "johnson & johnson": ("J&J",),
    "jpmorgan": ("JPMorgan", "JP Morgan"),
    "laboratory corp": ("LabCorp",),
    "lockheed": ("Lockheed",),
    "meta platforms": ("Facebook",),
    "metropcs": ("MetroPCS",),
    "mondelez": ("Kraft",),
    "newell": ("Newell",),
    "northrop": ("Northrop",),
    "pepsico": ("Pepsi",),
    "procter & gamble": ("P&G", "Procter"),
    "pulte": ("PulteGroup",),
    "ralph lauren": ("Ralph Lauren",),
    "sirius": ("Sirius",),
    "slm": ("Sallie Mae",),
    "sprint": ("Sprint",),
    "twenty first century fox": ("News Corp", "21st Century Fox"),
    "united continental": ("United Airlines", "UAL"),
    "united health": ("UnitedHealth",),
    "united states steel": ("U.S. Steel",),
    "united technologies": ("United Tech",),
    "wal mart": ("Walmart",),
    "walgreen": ("Walgreens",),
    "walmart": ("Wal-Mart",),
    "walt disney": ("Disney",),
}
