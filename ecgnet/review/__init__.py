"""`ecgnet errors`: finds the examples whose labels disagree most with the held-out predictions."""
