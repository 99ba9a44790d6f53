"""The network model, its files, its power flow and its fault currents.

Every other package builds on it. It knows nothing of time or MQTT, and imports only the bundled
`scenarios`.
"""

from .errors import InputError
from .flow.solving import Flow, Flows, power_flow, power_flows
from .formats.folder import save_network
from .formats.pandapower.writing import to_pandapower
from .formats.reader import load_network
from .forming import FormingSource
from .network import Branch, Bus, Network
from .protection.short_circuit import FaultCurrents, short_circuit
from .settings import CurvePoint, Setting

__all__ = [
    "Branch",
    "Bus",
    "CurvePoint",
    "FaultCurrents",
    "Flow",
    "Flows",
    "FormingSource",
    "InputError",
    "Network",
    "Setting",
    "load_network",
    "power_flow",
    "power_flows",
    "save_network",
    "short_circuit",
    "to_pandapower",
]
