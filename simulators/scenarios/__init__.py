"""One module a scenario; `SCENARIO` in each is found by its presence here."""
