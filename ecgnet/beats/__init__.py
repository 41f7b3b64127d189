"""Everything that is special to heartbeats: how they are cut, their RR features and their augmentation."""
