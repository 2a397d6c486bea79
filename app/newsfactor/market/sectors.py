"""One name for each sector, whichever vendor's list it comes from. The synonyms are model-labelled."""

_SYNONYMS = {
    "technology": "information technology",
    "healthcare": "health care",
    "finance": "financials",
    "financial": "financials",
    "financial services": "financials",
    "consumer cyclical": "consumer discretionary",
    "consumer defensive": "consumer staples",
    "basic materials": "materials",
    "communication": "communication services",
    "telecommunications": "communication services",
    "telecommunication services": "communication services",
    "telecommunications services": "communication services",
}


def sector_key(sector: str) -> str:
    name = " ".join(sector.casefold().split())
    return _SYNONYMS.get(name, name)
