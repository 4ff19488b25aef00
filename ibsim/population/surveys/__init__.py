"""What the HFCS's and the SHIW's importers share: a release's files, and respondents' answers."""
