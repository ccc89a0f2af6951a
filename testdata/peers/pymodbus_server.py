#!/usr/bin/python3
"""A pymodbus 3.0 server on loopback or a serial port, for the peer tests.

    pymodbus_server.py --tcp 0 1:holding:0:float32=8.5,12 1:input:2:int32=1500000
    pymodbus_server.py --rtu /tmp/pty-a 1-3:coil:0:bit=1,0,1

Once it serves, it prints one line: the URL for a source, or for --rtu "ready".
A unit without values is silent, and an address without one is illegal.
"""

import argparse
import asyncio
import logging
import time

from pymodbus.datastore import ModbusServerContext, ModbusSlaveContext, ModbusSparseDataBlock
from pymodbus.payload import BinaryPayloadBuilder
from pymodbus.server.async_io import ModbusConnectedRequestHandler, ModbusSerialServer, ModbusTcpServer
from pymodbus.transaction import ModbusRtuFramer, ModbusSocketFramer

TABLES = {"coil": "co", "discrete": "di", "holding": "hr", "input": "ir"}

# The byte order and the word order, as pymodbus names them.
ORDERS = {"ABCD": (">", ">"), "CDAB": (">", "<"), "BADC": ("<", ">"), "DCBA": ("<", "<")}


def encode(kind, order, texts):
    """Return the registers or bits for some values. pymodbus does the packing."""
    if kind == "bit":
        return [int(text) for text in texts]
    byteorder, wordorder = ORDERS[order]
    builder = BinaryPayloadBuilder(byteorder=byteorder, wordorder=wordorder)
    name = kind.rstrip("0123456789")
    add = getattr(builder, f"add_{kind[len(name):]}bit_{name}")
    for text in texts:
        add(float(text) if name == "float" else int(text, 0))
    return builder.to_registers()


def build_context(specs):
    units = {}
    for spec in specs:
        where, values = spec.split("=")
        numbers, table, address, kind, order = (where.split(":") + ["ABCD"])[:5]
        first, _, last = numbers.partition("-")
        for unit in range(int(first), int(last or first) + 1):
            tables = units.setdefault(unit, {key: {} for key in TABLES.values()})
            tables[TABLES[table]].update(enumerate(encode(kind, order, values.split(",")), int(address)))
    return ModbusServerContext(single=False, slaves={
        unit: ModbusSlaveContext(zero_mode=True, **{key: ModbusSparseDataBlock(v) for key, v in tables.items()})
        for unit, tables in units.items()
    })


def delayer(nth, seconds):
    """Return a hook that stalls the whole server before its nth reply."""
    count = 0

    def delay(response):
        nonlocal count
        count += 1
        if count == nth:
            time.sleep(seconds)
        return response, False

    return delay


def deaf_handler(after_connect, after_request):
    """Return a handler that drops what comes too soon."""

    class Handler(ModbusConnectedRequestHandler):
        def connection_made(self, transport):
            self.deaf_until = time.monotonic() + after_connect
            super().connection_made(transport)

        def data_received(self, data):
            if time.monotonic() >= self.deaf_until:
                self.deaf_until = time.monotonic() + after_request
                super().data_received(data)

    return Handler


async def serve(args):
    context = build_context(args.values)
    common = {"ignore_missing_slaves": True, "response_manipulator": delayer(args.late_reply, args.late_by)}
    if args.rtu:
        server = ModbusSerialServer(context, ModbusRtuFramer, port=args.rtu, baudrate=19200, **common)
        await server.start()
        if server.transport is None:
            raise SystemExit(f"cannot open {args.rtu}")
        print("ready", flush=True)
        await asyncio.Event().wait()

    if args.tcp is not None:
        scheme, framer, port = "tcp", ModbusSocketFramer, args.tcp
    else:
        scheme, framer, port = "rtutcp", ModbusRtuFramer, args.rtutcp
    server = ModbusTcpServer(context, framer, address=("127.0.0.1", port), allow_reuse_address=True,
                             handler=deaf_handler(args.deaf_after_connect, args.deaf_after_request), **common)
    serving = asyncio.create_task(server.serve_forever())
    await asyncio.wait([serving, server.serving], return_when=asyncio.FIRST_COMPLETED)
    if not serving.done():
        print(f"modbus+{scheme}://127.0.0.1:{server.server.sockets[0].getsockname()[1]}", flush=True)
    await serving


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    transport = parser.add_mutually_exclusive_group(required=True)
    transport.add_argument("--tcp", type=int, metavar="PORT", help="Modbus TCP; 0 picks a port")
    transport.add_argument("--rtutcp", type=int, metavar="PORT", help="RTU frames over TCP; 0 picks a port")
    transport.add_argument("--rtu", metavar="PATH", help="RTU on a serial port")
    parser.add_argument("--late-reply", type=int, default=0, metavar="N", help="delay the Nth reply")
    parser.add_argument("--late-by", type=float, default=1, metavar="SECONDS")
    parser.add_argument("--deaf-after-connect", type=float, default=0, metavar="SECONDS", help="not with --rtu")
    parser.add_argument("--deaf-after-request", type=float, default=0, metavar="SECONDS", help="not with --rtu")
    parser.add_argument("values", nargs="+", metavar="UNIT[-UNIT]:TABLE:ADDRESS:TYPE[:ORDER]=VALUE[,VALUE...]",
                        help="TYPE is bit, or int, uint or float with its width; ADDRESS is as on the wire")
    logging.disable(logging.ERROR)  # pymodbus logs each disconnection as an error
    asyncio.run(serve(parser.parse_args()))


if __name__ == "__main__":
    main()
