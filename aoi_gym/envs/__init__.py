"""The environments: scalar, Gymnasium vector, and the batched core that the vector ones share."""
