"""The base of everything that a config file can set."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Validated, frozen settings. An unknown key is an error, so that a typo cannot pass unseen."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
