"""What the network adds to a request."""

# For which an idle connection is kept. Less than any server in front of a manager keeps it.
KEPT_S = 25
# Beyond HTTP's own bytes: a packet's headers, with TLS's and an acknowledgement's, and a new
# connection's handshakes.
PACKET_BYTES, PER_PACKET_BYTES, CONNECTION_BYTES, TLS_BYTES = 1400, 128, 400, 5000
