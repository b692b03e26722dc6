"""The learned construction policy: one network, a view for each problem, decoding, training."""
