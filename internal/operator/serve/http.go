package serve

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"strings"
)

const maxRequestSize = 16 << 10

// Status is an HTTP status code with its reason.
type Status string

// The statuses that castord answers with.
const (
	OK          Status = "200 OK"
	BadRequest  Status = "400 Bad Request"
	Forbidden   Status = "403 Forbidden"
	NotFound    Status = "404 Not Found"
	NotAllowed  Status = "405 Method Not Allowed"
	Misdirected Status = "421 Misdirected Request"
	Unavailable Status = "503 Service Unavailable"
)

// Request is a GET or a HEAD. Nothing in it is decoded.
type Request struct {
	Path, Query string
	// Host is "" if the client has named none.
	Host string
}

// Response is the answer to a Request.
type Response struct {
	Status Status
	Type   string
	// Headers are further lines, each with its CRLF.
	Headers string
	// Body is sent piece by piece, so that clients can share a large piece.
	Body [][]byte
}

// Text is a response of one line.
func Text(status Status, line string) Response {
	return Response{Status: status, Type: "text/plain; charset=utf-8", Body: [][]byte{[]byte(line + "\n")}}
}

// HTTP reads one request and answers it. Only GET and HEAD reach respond.
func HTTP(conn io.ReadWriter, respond func(Request) Response) {
	reader := bufio.NewReader(io.LimitReader(conn, maxRequestSize))
	if _, err := reader.Peek(1); err != nil {
		return // browsers connect ahead of need, and would take a refusal for the answer to their next request
	}
	var response Response
	method, request, err := readRequest(textproto.NewReader(reader))
	switch {
	case err != nil:
		response = Text(BadRequest, "This port speaks plain HTTP.")
	case method != "GET" && method != "HEAD":
		response = Text(NotAllowed, "Use GET.")
	default:
		response = respond(request)
	}
	size := 0
	for _, piece := range response.Body {
		size += len(piece)
	}
	pieces := net.Buffers{fmt.Appendf(nil, "HTTP/1.1 %s\r\nContent-Type: %s\r\nContent-Length: %d\r\nX-Content-Type-Options: nosniff\r\n"+
		"Allow: GET, HEAD\r\nConnection: close\r\n%s\r\n", response.Status, response.Type, size, response.Headers)}
	if method != "HEAD" {
		pieces = append(pieces, response.Body...)
	}
	_, _ = pieces.WriteTo(conn) // a client that left needs no answer
}

func readRequest(reader *textproto.Reader) (method string, request Request, err error) {
	line, err := reader.ReadLine()
	if err != nil {
		return "", request, err
	}
	words := strings.Fields(line)
	if len(words) != 3 || !strings.HasPrefix(words[2], "HTTP/1.") {
		return "", request, errors.New("not an HTTP/1 request")
	}
	headers, err := reader.ReadMIMEHeader()
	request.Path, request.Query, _ = strings.Cut(words[1], "?")
	request.Host = strings.Join(headers.Values("Host"), ", ") // two are no valid name
	return words[0], request, err
}
