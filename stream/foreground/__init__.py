"""From the residual to a mask: noise, evidence, shadows, smoothing, blobs and outlines."""
