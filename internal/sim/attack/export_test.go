package attack

// Tests read frames as the attackers do.
var MessagesOf, ParsePKT = messagesOf, parsePKT
