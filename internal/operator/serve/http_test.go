package serve

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"
)

// exchange returns what HTTP has written, and the request that it has passed on, if any.
func exchange(input string) (output *bytes.Buffer, passed *Request) {
	output = new(bytes.Buffer)
	HTTP(struct {
		io.Reader
		io.Writer
	}{strings.NewReader(input), output}, func(r Request) Response {
		passed = &r
		return Response{Status: OK, Type: "text/plain", Headers: "A: b\r\n", Body: [][]byte{[]byte("one "), nil, []byte("two")}}
	})
	return output, passed
}

func TestHTTP(t *testing.T) {
	for input, want := range map[string]struct {
		request        Request
		prefix, suffix string
	}{
		"GET /a?b=c HTTP/1.1\r\nhost: d:80\r\n\r\n":                       {Request{"/a", "b=c", "d:80"}, "HTTP/1.1 200", "A: b\r\n\r\none two"},
		"HEAD / HTTP/1.0\n\n":                                             {Request{Path: "/"}, "HTTP/1.1 200", "A: b\r\n\r\n"},
		"GET / HTTP/1.1\r\nHost: a\r\nHost: b\r\n\r\n":                    {Request{Path: "/", Host: "a, b"}, "HTTP/1.1 200", "two"},
		"POST / HTTP/1.1\r\n\r\n":                                         {Request{}, "HTTP/1.1 405", "Use GET.\n"},
		"\x16\x03\x01":                                                    {Request{}, "HTTP/1.1 400", "plain HTTP.\n"},
		"GET / HTTP/1.1\r\nA: " + strings.Repeat("a", 20000) + "\r\n\r\n": {Request{}, "HTTP/1.1 400", "plain HTTP.\n"},
	} {
		output, passed := exchange(input)
		if passed == nil {
			passed = &Request{}
		}
		if got := output.String(); *passed != want.request || !strings.HasPrefix(got, want.prefix) || !strings.HasSuffix(got, want.suffix) {
			t.Errorf("%.40q is %+v, and gets %q", input, *passed, got)
		}
	}
}

func FuzzHTTP(f *testing.F) {
	for _, seed := range []string{"", "GET /a?b HTTP/1.1\r\nHost: c\r\n\r\n", "HEAD / HTTP/1.0\n\n", "PUT / HTTP/1.1\r\nA:\r\n b\r\n\r\nc"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		output, passed := exchange(input)
		if input == "" {
			if output.Len() > 0 {
				t.Errorf("silence gets %q", output)
			}
			return
		}
		method := strings.Fields(input + " ?")[0]
		rest := bufio.NewReader(output)
		response, err := http.ReadResponse(rest, nil)
		must(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		if method != http.MethodHead && (err != nil || rest.Buffered() > 0) {
			t.Errorf("the body %q is not as long as stated: %v", body, err)
		}
		if (passed != nil) != (response.StatusCode == http.StatusOK) || passed != nil && method != http.MethodGet && method != http.MethodHead {
			t.Errorf("%s is passed on as %+v, and gets %s", method, passed, response.Status)
		}
	})
}
