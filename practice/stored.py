"""What plans and groove projects share: a JSON file that names its format and version."""

import json
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from scores.errors import InputError


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


Stored = TypeVar("Stored", bound=Value)


def parse_stored(data: bytes, model: type[Stored], what: str, maker: str) -> Stored:
    """The model's defaults give the `format` and the newest `version`. `what` names it, and `maker` is its command."""
    try:
        fields = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not a {what}, or it is damaged or cut short. Make one with `{maker}`.") from error
    if not isinstance(fields, dict) or fields.get("format") != model.model_fields["format"].default:
        raise InputError(f"this is not a {what}. Make one with `{maker}`.")
    if isinstance(fields.get("version"), int) and fields["version"] > model.model_fields["version"].default:
        raise InputError(f"this {what} was made by a newer Ripieno. Update Ripieno to use it.")
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise InputError(f"this {what} is damaged at {first_fault(error)}. Mend it there, or make it again.") from error


def first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    return f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
