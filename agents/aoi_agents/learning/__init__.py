"""PPO and DQN on Stable-Baselines3. `settings` and `runs` load no torch; the other modules do."""
