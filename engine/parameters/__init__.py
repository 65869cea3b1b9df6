"""This package declares parameters, parses their values, and defines the axes that sweep them."""

from .axis import Axis, parse_list
from .parameter import AUTO, PROTOCOL, Parameter, Value, format_value, protocol

__all__ = ["AUTO", "PROTOCOL", "Axis", "Parameter", "Value", "format_value", "parse_list", "protocol"]
