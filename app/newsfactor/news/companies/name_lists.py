"""What is known about company names. All of it is model-labelled."""

from newsfactor.news.text.lexicon import word_set

# Dropped from the end of a name, always.
LEGAL_FORMS = word_set("""
    & a ag b class co companies company corp corporation cos holding holdings inc incorporated limited llc lp
    ltd nv plc s sa the
""")

# Dropped from the end of a name if what is left still points at one company.
DESCRIPTORS = word_set("""
    & advertising aerospace airlines airways analytics athletica automation automotive bancorp bancshares bank
    beverage bio biologics biopharma biopharmaceuticals biosciences biotech biotechnology brands brewing
    business capital chemical circuit com communications computing design devices diagnostics digital drilling
    dynamics electric electronics energy engineering enterprises entertainment exploration financial foods
    gaming genetics genomics global grill group health healthcare homes hotels industries information
    instruments insurance interactive international intl investment investors laboratories labs lifesciences
    logistics market materials media medical medicines mexican minerals mining motor motors national natural
    network networks offshore oil oncology partners petroleum pharma pharmaceutical pharmaceuticals platforms
    power products property radio realty research resorts resources restaurants robotics rubber sciences
    scientific security semiconductor semiconductors services software solar solutions steel stores surgical
    system systems technologies technology therapeutics timber tire transport trust ventures wholesale
    wireless worldwide
""")

# A name cut down to one of these would mostly match other things: ordinary words, places and people.
TOO_COMMON = word_set("""
    advanced air alaska allegheny alliance american analog apex applied arch arthur atlantic atlas
    automatic baker black blue booking boston cabot cameron capital cardinal carrier cedar central charter
    china church cincinnati citizens city clear coca comfort computer consolidated constellation continental
    cooper core crown dean delta devon diamond digital discover dollar dominion dow duke eagle eastern eastman
    edison edwards electronic enterprise equity essex everest expand express extra federal federated fidelity
    first forest fortune franklin frontier gen general genuine global globe green hartford health hilton host
    hudson huntington illinois interactive international intuitive iron jacobs janus johnson jones joy korea
    lam leap liberty limited lincoln linear live marathon martin maxim mid monster morgan murphy nasdaq
    national new news noble north northeast northern open pacific packaging parker patterson peak people
    phillips pioneer plug prime principal public quanta quantum quest range realty red regions republic
    reynolds robert rocket rockwell ross royal s&p simon sky smart southern southwest southwestern standard
    star state steel strategy summit sun super taiwan texas titan total trade union united universal us virgin
    vulcan waste west western white whole williams wisconsin
""")

# Whole names that are also ordinary words. They count only where their capital shows that a name is meant.
ALSO_WORDS = word_set("""
    ace affirm align arm ball beam bill block box brunswick bumble cadence carnival catamaran celsius chewy
    chime circle coach coherent compass crane dover elastic flex fossil gap guess harris hello honest
    invitation lemonade lucid match meredith microchip mosaic outset pall pool progress progressive root shell
    shift snap sphere spirit staples stem tapestry target toast travelers unity upstart visa waters wish zebra
    zoom
""")

# What may stand before such a name at the start of a headline: "Retailer Target cuts prices".
KINDS_OF_COMPANY = word_set("""
    automaker biotech chipmaker drugmaker fintech giant insurer lender maker miner operator retailer rival supplier
""")

# Words too, but in the news a capital nearly always means the company, in Title Case as well.
MOSTLY_NAMES = word_set("alphabet apache apple corning intuit meta oracle workday")

# Other names that the press uses. The key is a word sequence that the listed name must contain, so that a ticker
# which has passed to another company inherits nothing. A longer key overrules one inside it.
# A name in capitals matches only in capitals.
PRESS_NAMES = {
    "3m": ("3M",),
    "abercrombie": ("Abercrombie",),
    "activision": ("Activision",),
    "advanced micro": ("AMD",),
    "air products": ("Air Products",),
    "alphabet": ("Google",),
    "amazon": ("Amazon.com", "AWS"),
    "american airlines": ("American Air",),
    "american electric power": ("AEP",),
    "american express": ("AmEx",),
    "american international group": ("AIG",),
    "american intl group": ("AIG", "American International Group"),
    "apollo global": ("Apollo Global",),
    "arch capital": ("Arch Capital",),
    "archer daniels": ("Archer Daniels", "ADM"),
    "ares management": ("Ares",),
    "arm holdings": ("Arm Holdings",),
    "arthur j gallagher": ("Arthur J. Gallagher",),
    "automatic data": ("ADP",),
    "avalonbay": ("AvalonBay",),
    "axon enterprise": ("Axon",),
    "bank of america": ("BofA",),
    "bank of new york": ("BNY Mellon", "Bank of New York", "Bank of NY"),
    "becton": ("Becton",),
    "bed bath": ("Bed Bath",),
    "berkshire hathaway": ("Berkshire",),
    "biogen": ("Biogen",),
    "blackberry": ("RIM", "Research In Motion"),
    "block h&r": ("H&R Block",),
    "bny mellon": ("BNY", "Bank of New York"),
    "booking holdings": ("Booking Holdings", "Booking.com", "Priceline"),
    "bristol myers": ("Bristol-Myers",),
    "bunge": ("Bunge",),
    "caesars": ("Caesars",),
    "campbell": ("Campbell Soup", "Campbell"),
    "carrier global": ("Carrier Global",),
    "cboe": ("Cboe",),
    "cencora": ("AmerisourceBergen",),
    "charles river": ("Charles River",),
    "charles schwab": ("Schwab",),
    "charter communications": ("Charter Comm",),
    "chipotle": ("Chipotle",),
    "citigroup": ("Citi",),
    "citizens financial": ("Citizens Financial",),
    "coca cola co": ("Coke",),
    "coca cola company": ("Coke",),
    "colgate": ("Colgate",),
    "conocophillips": ("Conoco",),
    "consolidated edison": ("Con Edison", "Con Ed", "ConEd"),
    "cooper companies": ("Cooper Companies", "CooperCompanies"),
    "corpay": ("FleetCor",),
    "cvs": ("CVS",),
    "deckers": ("Deckers",),
    "deere": ("John Deere",),
    "delta air": ("Delta Air", "Delta"),
    "domino": ("Domino's Pizza",),
    "dow inc": ("Dow Chemical",),
    "du pont": ("DuPont",),
    "electronic arts": ("EA",),
    "elevance": ("Anthem",),
    "everest group": ("Everest Re",),
    "eversource": ("Eversource",),
    "expand energy": ("Chesapeake Energy",),
    "expeditors": ("Expeditors",),
    "exxon": ("Exxon", "ExxonMobil"),
    "exxonmobil": ("Exxon", "Exxon Mobil"),
    "fair isaac": ("FICO",),
    "fidelity national information": ("FIS", "Fidelity National Info"),
    "freeport mcmoran": ("Freeport", "Freeport-McMoRan"),
    "ge aerospace": ("GE", "General Electric"),
    "gen digital": ("NortonLifeLock",),
    "general electric": ("GE",),
    "general motors": ("GM",),
    "genl growth": ("General Growth",),
    "goldman sachs": ("Goldman",),
    "grainger": ("Grainger",),
    "green mountain": ("Green Mountain",),
    "harley davidson": ("Harley",),
    "hartford financial": ("Hartford Financial",),
    "hartford the": ("Hartford Financial", "Hartford Insurance"),
    "healthpeak": ("Healthpeak",),
    "hewlett packard": ("HP", "H-P"),
    "hewlett packard enterprise": ("HPE",),
    "hilton worldwide": ("Hilton",),
    "honeywell technologies": ("Honeywell",),
    "howmet": ("Howmet",),
    "hp inc": ("HP",),
    "huntington ingalls": ("Huntington Ingalls",),
    "iac": ("IAC",),
    "ibm": ("International Business Machines",),
    "intercontinentalexchange": ("Intercontinental Exchange",),
    "international bus machines": ("International Business Machines",),
    "international flavors": ("IFF", "International Flavors"),
    "jack henry": ("Jack Henry",),
    "jacobs solutions": ("Jacobs Engineering",),
    "johnson & johnson": ("J&J",),
    "jpmorgan": ("JPMorgan", "JP Morgan"),
    "keurig": ("Keurig", "Dr Pepper"),
    "keycorp": ("KeyBanc",),
    "kla corporation": ("KLA-Tencor",),
    "kraft heinz": ("Kraft",),
    "l3harris": ("L3 Harris",),
    "labcorp": ("Laboratory Corp",),
    "laboratory corp": ("LabCorp",),
    "lilly": ("Lilly",),
    "lockheed": ("Lockheed",),
    "lululemon": ("Lululemon",),
    "marsh mclennan": ("Marsh & McLennan",),
    "martin marietta": ("Martin Marietta",),
    "meta platforms": ("Facebook", "Meta"),
    "metropcs": ("MetroPCS",),
    "molson coors": ("Molson Coors",),
    "mondelez international inc": ("Kraft",),
    "monolithic power": ("Monolithic Power",),
    "nasdaq inc": ("Nasdaq Inc",),
    "nebius": ("Nebius",),
    "newell": ("Newell",),
    "news corp": ("News Corporation",),
    "nextera": ("NextEra",),
    "northrop": ("Northrop",),
    "norwegian cruise": ("Norwegian Cruise",),
    "nxp": ("NXP",),
    "o reilly": ("O'Reilly",),
    "old dominion": ("Old Dominion Freight",),
    "on semiconductor": ("Onsemi", "ON Semi"),
    "packaging corporation": ("Packaging Corp",),
    "palo alto networks": ("Palo Alto",),
    "paramount skydance": ("Paramount",),
    "pdd holdings": ("Pinduoduo", "Temu"),
    "pepsico": ("Pepsi",),
    "philip morris": ("Philip Morris",),
    "pinnacle west": ("Pinnacle West",),
    "procter & gamble": ("P&G", "Procter"),
    "public service enterprise": ("PSEG",),
    "pulte": ("PulteGroup",),
    "quest diagnostics": ("Quest Diagnostics",),
    "ralph lauren": ("Ralph Lauren",),
    "raymond james": ("Raymond James",),
    "revvity": ("PerkinElmer",),
    "robinhood": ("Robinhood",),
    "royal caribbean": ("Royal Caribbean",),
    "rtx": ("Raytheon",),
    "salesforce": ("Salesforce.com",),
    "schlumberger": ("SLB",),
    "simon property": ("Simon Property",),
    "sirius": ("Sirius",),
    "skyworks": ("Skyworks",),
    "slm": ("Sallie Mae",),
    "smucker": ("Smucker",),
    "smurfit": ("WestRock",),
    "southern company": ("Southern Co",),
    "southwest airlines": ("Southwest Air",),
    "sprint": ("Sprint",),
    "strategy inc": ("MicroStrategy",),
    "supermicro": ("Super Micro",),
    "t mobile": ("T-Mobile",),
    "take two": ("Take-Two",),
    "texas pacific": ("Texas Pacific",),
    "thermo fisher": ("Thermo Fisher",),
    "truist": ("Truist",),
    "twenty first century fox": ("News Corp", "21st Century Fox"),
    "ulta": ("Ulta",),
    "united airlines": ("United Air",),
    "united continental": ("United Airlines", "UAL"),
    "united health": ("UnitedHealth",),
    "united parcel": ("UPS",),
    "united states steel": ("U.S. Steel",),
    "united technologies": ("United Tech",),
    "universal health": ("Universal Health",),
    "us bancorp": ("U.S. Bank",),
    "vici": ("Vici",),
    "wabtec": ("Westinghouse Air Brake",),
    "wal mart": ("Walmart",),
    "walgreen": ("Walgreens",),
    "walmart": ("Wal-Mart",),
    "walt disney": ("Disney",),
    "warner bros": ("Warner Bros",),
    "west pharmaceutical": ("West Pharma",),
    "williams companies": ("Williams Cos",),
    "willis towers": ("Willis Towers",),
    "yum": ("Yum",),
    "zions": ("Zions",),
}
