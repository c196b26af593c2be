"""TensorBoard for Stable-Baselines3. `aoi_agents.callbacks` is its public door."""
