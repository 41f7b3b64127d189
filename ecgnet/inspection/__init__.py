"""`ecgnet inspect`: what a run would see, without training."""
