"""Training with Lightning: the module, the datamodule, and the runner that fills a run folder."""
