"""One small command per workflow rule. Files are read and written here and nowhere deeper."""
