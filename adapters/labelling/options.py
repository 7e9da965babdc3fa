"""Which detection server, and how sure it must be."""

from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator

from ircur.adapters.webhook import checked_url

EXAMPLE_URL = "http://127.0.0.1:32168/v1/vision/detection"


class DetectorOptions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    url: Annotated[str, Field(repr=False)]
    api_key: SecretStr | None = None
    api_key_file: Path | None = None
    api_key_env: str | None = None
    min_confidence: Annotated[float, Field(ge=0, le=1)] = 0.5

    @field_validator("url")
    @classmethod
    def _http_url(cls, value: str) -> str:
        return checked_url(value, EXAMPLE_URL)
