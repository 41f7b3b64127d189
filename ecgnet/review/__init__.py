"""`ecgnet errors`: the examples whose labels the held-out predictions speak against."""
