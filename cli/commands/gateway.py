"""`relume gateway` and `relume points`"""

import logging
import threading

from ...grid.files.sheets import write_csv
from ...scada.gateways.points import PointMap
from ...scada.gateways.serving import GatewaySettings, serve_gateway
from ...scada.protocol.topics import Topics
from ...scada.transport.address import Address
from ..arguments.gateway import GatewayArguments, PointsArguments
from ..printing.files import check_writable
from ..printing.output import print_json, print_table, say
from ..run_inputs import read_scenario

_SHOWN = {
    "id": "Element",
    "quantity": "Quantity",
    "unit": "Unit",
    "dnp3_type": "DNP3",
    "dnp3_index": ">Index",
    "modbus_table": "Modbus",
    "modbus_address": ">Address",
}


def gateway(args: GatewayArguments) -> None:
    logging.getLogger("relume").setLevel(logging.INFO)
    if args.csv:
        check_writable(args.csv)
    settings = GatewaySettings(
        points=args.points,
        dnp3_port=args.dnp3,
        dnp3_address=args.dnp3_address,
        modbus_port=args.modbus,
        host=args.host,
        read_only=args.read_only,
        as_controller=args.as_controller,
        take_over=args.take_over,
        point_list=args.csv,
    )
    serve_gateway(settings, Address.parse(args.broker), Topics(args.channel), threading.Event())
    say("The run has ended.")


def points(args: PointsArguments) -> None:
    circuit = read_scenario(args.scenario).network.circuit
    heading, *rows = PointMap(circuit).table(Topics(args.channel))
    listed = [dict(zip(heading, row, strict=True)) for row in rows]
    if args.csv:
        check_writable(args.csv)
        write_csv(args.csv, [heading, *rows])
    if args.as_json:
        print_json({"points": listed})
    elif args.csv:
        say(f"Wrote {len(rows):,} points to {args.csv}.")
    else:
        print_table(list(_SHOWN.values()), [[str(each[key]) for key in _SHOWN] for each in listed])
