#!/usr/bin/env python3
"""A node written from docs/control-protocol.md alone. A key stays with its publisher, and queries flood."""
import argparse, json, os, select, socket, sys, time

if sys.argv[1:] == ["schemes"]:
    print(json.dumps([{"name": "tiny", "summary": "floods each query"}]))
    sys.exit()
flags = argparse.ArgumentParser()
for name in "--interface", "--control", "--config":
    flags.add_argument(name, required=True)
flags = flags.parse_args()
with open(flags.config) as file:
    config = json.load(file)
me, stepped = config["address"], config.get("clock", False)

LOOKUP_PORT = 7471
radio = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
radio.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, flags.interface.encode())
radio.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
radio.bind(("", LOOKUP_PORT))
os.umask(0o177)
listener = socket.socket(socket.AF_UNIX)
listener.bind(flags.control)
listener.listen()
controller, _ = listener.accept()
store, deadlines, seen, forwarded = {}, {}, set(), 0
now, sent = 0, []  # in nanoseconds; what has been sent in this turn


def say(**message):
    controller.sendall(json.dumps({"at": now, **message} if stepped else message).encode() + b"\n")


def transmit(packet, to):
    radio.sendto(json.dumps(packet).encode(), (to, LOOKUP_PORT))
    if stepped:
        sent.append([now, 0, 0])


def on_query(query):
    global forwarded
    query["path"].append(me)
    if (query["path"][0], query["id"]) in seen:
        return
    seen.add((query["path"][0], query["id"]))
    if query["key"] in store:
        on_answer({**query, "value": store[query["key"]]})
    else:
        forwarded += 1
        transmit(query, "255.255.255.255")


def on_answer(answer):
    path = answer["path"]
    if path[0] != me:
        transmit(answer, path[path.index(me) - 1])
    elif deadlines.pop(answer["id"], None):
        say(id=answer["id"], outcome="found", value=answer["value"], path=path, overlay_hops=len(path) - 1)


def on_datagram():
    datagram, (sender, _) = radio.recvfrom(65535)
    if sender != me:  # the kernel loops a broadcast back
        packet = json.loads(datagram)
        (on_answer if "value" in packet else on_query)(packet)
    return sender != me


def expire(until):
    global now
    for id in sorted((id for id, at in deadlines.items() if at <= until), key=deadlines.get):
        now = deadlines.pop(id)
        say(id=id, outcome="timeout")


def on_step(until, frames=(), **unknown):
    global now
    for at, _port, _crc in frames:
        expire(at - 1)
        now = at
        while not on_datagram():
            pass
    expire(until)
    say(event="idle", sent=sent, next=min(deadlines.values(), default=None))
    sent.clear()


def on_request(op, id=0, key="", value="", timeout_ms=2000, at=0, **rest):
    global now
    if op == "step":
        return on_step(**rest)
    reply, now = {}, at if stepped else now
    if op == "get":
        deadlines[id] = now + round(timeout_ms * 1e6)
        return on_query({"id": id, "key": key, "path": []})
    if op == "watch":
        say(event="ready")
    elif op == "put":
        store[key], reply = value, {"outcome": "found"}
        say(event="stored", key=key)
    elif op == "status":
        reply = {"status": {"ready": True, "keys": len(store), "forwarded": forwarded}}
    elif op != "move":
        reply = {"error": "unknown op"}
    if id:
        say(id=id, **reply)


say(event="hello", protocol=1, clock=stepped)
unread = b""
while True:
    readable = [controller]
    if not stepped:
        readable, _, _ = select.select([radio, controller], [], [], 0.1)
        expire(time.monotonic_ns())
        now = time.monotonic_ns()
    if radio in readable:
        on_datagram()
    if controller in readable:
        *lines, unread = (unread + (controller.recv(65535) or sys.exit())).split(b"\n")
        for line in lines:
            on_request(**json.loads(line))
