"""What patterns are put together from. In a sentence every word has a space before it, and so has a comma."""

from newsfactor.news.rules import Event, Rewrite


def either(*patterns: str) -> str:
    return f"(?:{'|'.join(patterns)})"


def any_of(words: str) -> str:
    """One of these words. `_` stands for a space within a phrase."""
    return either(*(word.replace("_", " ") for word in words.split()))


def gap(most: int) -> str:
    """Up to this many words or commas, none of them another company or the `|` that ends a company's part."""
    return rf"(?: [^ #|~]+){{0,{most}}}?"


def near(most: int) -> str:
    """As `gap`, within one clause."""
    return rf"(?: [^ #|~,]+){{0,{most}}}?"


def rewrite(pattern: str, replacement: str) -> Rewrite:
    return Rewrite(pattern=pattern, replacement=replacement)


def event(name: str, prior: float, *patterns: str, unless: str = "", is_private: bool = False) -> Event:
    return Event(
        name=name, prior=prior, pattern=either(*patterns) + "(?: |$)", unless=unless, is_private=is_private
    )


RISES = any_of("""
    ris(?:es?|ing) rose gain(?:s|ed|ing)? jump(?:s|ed|ing)? surg(?:es?|ed|ing) soar(?:s|ed|ing)? climb(?:s|ed|ing)?
    rall(?:y|ies|ied|ying) spik(?:es?|ed|ing) leaps? pop(?:s|ped|ping)? advances? rebounds? rockets? up higher
    skyrocket(?:s|ed|ing)?
""")
FALLS = any_of("""
    fall(?:s|ing)? fell drop(?:s|ped|ping)? plung(?:es?|ed|ing) tumbl(?:es?|ed|ing) sink(?:s|ing)? sank
    slid(?:es?|ing)? slip(?:s|ped|ping)? slump(?:s|ed|ing)? plummet(?:s|ed|ing)? crash(?:es|ed|ing)? div(?:es?|ed|ing)
    dip(?:s|ped)? tank(?:s|ed|ing)? crater(?:s|ed)? declin(?:es?|ed|ing) retreats? skids? sheds? collapses? down lower
""")
RAISES = any_of(
    "rais(?:es?|ed|ing) lift(?:s|ed|ing)? boost(?:s|ed|ing)? ups upped hik(?:es?|ed|ing) increas(?:es?|ed) bumps"
)
CUTS = any_of(
    "cut(?:s|ting)? lower(?:s|ed|ing) slash(?:es|ed|ing)? trim(?:s|med)? reduc(?:es?|ed) decreas(?:es|ed)"
)
BEATS = any_of(
    "beat(?:s|ing)? top(?:s|ped|ping)? exceed(?:s|ed|ing)? surpass(?:es|ed)? crush(?:es|ed)? smash(?:es)?"
)
MISSES = any_of("miss(?:es|ed|ing)? lag(?:s|ged)? trails? (?:falls?|fell)_short(?:_of)? disappoints?")
ABOVE = any_of("above ahead_of better_than")
BELOW = any_of("below under short_of worse_than shy_of")
