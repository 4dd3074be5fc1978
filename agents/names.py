"""What a law, a controller or an estimator is called."""

OUR_CONTROLLER, OUR_ESTIMATOR = "geometric", "ukf"


def name_of(cls: type) -> str:
    """Its own name. A subclass never takes its parent's, or its results would pass for the parent's."""
    return vars(cls).get("name") or cls.__name__
