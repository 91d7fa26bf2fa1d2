"""Our own forecasters: `glycast`, which is fitted, and `pretrained`, which ships its weights."""
