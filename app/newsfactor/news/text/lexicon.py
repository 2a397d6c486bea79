"""English word lists, all model-labelled."""


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


STOP_WORDS = word_set("""
    & a about above across after again against all almost along already also although always am amid among an
    and another any are around as at be because been before being below between both but by can could did do
    does doing done during each either else even ever every few for from further had has have having he her
    here hers him his how however i if in into is it its itself just ll many may me might more most much must
    my neither no nor not now of off on once only onto or other our ours out over own per re s said same say
    says shall she should since so some still such t than that the their theirs them then there these they
    this those though through to too toward towards under until upon ve very via vs was we were what when
    where whether which while who whom whose why will with within without would yet you your
""")

# Words for a price or a figure that moves.
RISING = word_set("""
    advance advanced advances advancing bounce bounced bounces climb climbed climbing climbs firmer gain
    gained gaining gains high higher highs jump jumped jumping jumps leap leaps lift lifted lifts rallied
    rallies rally rallying rebound rebounded rebounding rebounds recover recovered recovers rise risen rises
    rising rose soar soared soaring soars spike spikes strengthen strengthened strengthens surge surged surges
    surging up
    rockets skyrocket skyrockets spiked spiking
""")
FALLING = word_set("""
    crash crashed crashes decline declined declines declining dip dipped dips dive dived dives down drag
    dragged drags drop dropped dropping drops ease eased eases fall fallen falling falls fell low lower lows
    plummet plummeted plummets plunge plunged plunges plunging retreat retreated retreats rout sag sags sank
    selloff shed sheds sink sinking sinks skid skids slid slide slides sliding slip slipped slipping slips
    slump slumped slumping slumps stumble stumbles tank tanks tumble tumbled tumbles tumbling weaken weakened
    weakens crater craters cratered plummeting tanked tanking
""")

# Words for news that is good or bad in itself.
GOOD = word_set("""
    approval approves beat beating beats better boom booming booms boost boosted boosts bullish buoy buoyed
    buoys cheer cheered cheers exceed exceeded exceeds hope hopes improve improved improves improving optimism
    optimistic outperform positive raise raised raises relief robust solid strong stronger topped tops upbeat
    upgrade upgraded upgrades ups win wins
""")
BAD = word_set("""
    bankruptcy bearish collapse collapses concern concerns cut cuts disappoint disappointed disappointing
    disappoints dismal downbeat downgrade downgraded downgrades fail failed fails fear fears gloom gloomy grim
    hit hurt hurts jitters lag lags layoffs lose loses loss losses lowered lowers miss missed misses negative
    panic poor recession shrank shrinks slash slashed slashes slowdown slows turmoil underperform warn warned
    warning warns weak weaker weakness weigh weighed weighs woes worries worry worse worsening worsens worst
""")

# Terms that any of several words count for, since each outlet has its own way to say the same thing.
THEMES = {
    "(the market)": word_set("""
        bourses dax dow equities ftse futures indexes indices markets nasdaq s&p st stocks street
    """),
    "(overall tone)": RISING | FALLING | GOOD | BAD,
}

# These turn round the direction word that follows: "pares losses", "fails to lift", "no rebound".
REVERSERS = word_set("""
    cap caps curb curbs cut cuts erase erased erases fail failed fails halt halts limit limits narrower no not
    off pare pared pares paring recoup recoups reverse reversed reverses smaller snap snapped snaps t trim
    trimmed trims
""")

# These begin a new clause: "stocks fall as oil rises".
CONJUNCTIONS = word_set("after although amid as because but despite though whereas while yet")
