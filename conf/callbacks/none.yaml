# Only the callbacks that every run has.
{}
