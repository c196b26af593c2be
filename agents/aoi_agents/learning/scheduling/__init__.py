"""What PPO and DQN need on a network: its masks, a scorer shared by all sources, and a critic that sees less noise."""
