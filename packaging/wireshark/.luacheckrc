-- Only what Lua 5.2, 5.3 and 5.4 all have, and what Wireshark adds.
std = "min"
read_globals = {
  "ByteArray", "DissectorTable", "Proto", "ProtoExpert", "ProtoField", "base", "bit", "expert",
  table = { fields = { "unpack" } },
}
