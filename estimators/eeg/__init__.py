"""EEG preparation that other estimators share."""
