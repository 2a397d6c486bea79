"""How far to trust a reading: that what a sentence tells of a company is true, and has happened since the close."""
