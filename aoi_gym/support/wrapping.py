"""Looks inside an environment: Gymnasium's scalar or vector one, or a `VecEnv` of Stable-Baselines3."""


def layers_of(env: object) -> list[object]:
    """Its wrappers, from the outermost inwards, and last the environment that they wrap."""
    layers = [env]
    while layers[-1] is not getattr(env, "unwrapped", env):
        attributes = vars(layers[-1])  # `getattr` would not do: a VecEnv's wrapper answers for all beneath it
        inner = attributes.get("venv", attributes.get("env"))
        if inner is None:
            break
        layers.append(inner)
    return layers


def sub_environments_of(env: object) -> list[object]:
    """The scalar environments in a library's vector of them, if they are in this process."""
    return list(getattr(getattr(env, "unwrapped", env), "envs", ()))


def has_workers(env: object) -> bool:
    """Whether it is a library's vector whose scalar environments are in other processes."""
    return hasattr(getattr(env, "unwrapped", env), "processes")
