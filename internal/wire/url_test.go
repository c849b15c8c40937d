package wire

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"mayfly/internal/advice"
	"mayfly/internal/testkit/seeded"
)

const apiKey = "K3y9f8e7d6c5b4a3"

func TestCheckURL(t *testing.T) {
	for want, urls := range map[string][]string{
		"":            {"https://rpc.example/v1", "WSS://rpc.example", "http://127.0.0.9:80", "ws://[::1]:1", "http://LOCALHOST"},
		"--insecure":  {"http://rpc.example/" + apiKey, "ws://localhost.example", "http://127.0.0.1.example", "http://127.0.0.1@rpc.example", "http://0.0.0.0"},
		"not a URL":   {"", "rpc.example/" + apiKey, "localhost:8545", "https://", "https://u:" + apiKey + "/x"},
		"must begin":  {"ftp://rpc.example"},
		"1 and 65535": {"https://rpc.example:65536", "https://rpc.example:0"},
	} {
		for _, raw := range urls {
			err := CheckURL(raw, false)
			if (err == nil) != (want == "") || err != nil && (!strings.Contains(err.Error(), want) || strings.Contains(err.Error(), apiKey)) {
				t.Errorf("%q: %v, want %q", raw, err, want)
			}
			if err := CheckURL(raw, true); (err == nil) != (want == "" || want == "--insecure") {
				t.Errorf("%q with the opt-in: %v", raw, err)
			}
		}
	}
}

func TestRedact(t *testing.T) {
	for raw, want := range map[string]string{
		"":                                       "",
		"https://rpc.example:8443/rpc/v1":        "https://rpc.example:8443/rpc/v1",
		"wss://u:p@rpc.example/v3/" + apiKey:     "wss://***@rpc.example/v3/***",
		"https://rpc.example/?token=a#" + apiKey: "https://rpc.example/?***",
		"rpc.example/v3/" + apiKey:               "***",
		"user:" + apiKey + "@rpc.example":        "***",
		"https://rpc.example/%zz" + apiKey:       "***",
	} {
		if got := Redact(raw); got != want {
			t.Errorf("%q gave %q, want %q", raw, got, want)
		}
	}
}

func TestAKeyIsHiddenWhereverItIsPut(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		key := rapid.StringMatching(`K[a-zA-Z0-9]{7,20}[+/=@]?Z`).Draw(t, "key")
		endpoint := fmt.Sprintf(rapid.SampledFrom([]string{
			"https://rpc.example/v3/%s", "https://rpc.example/%s/rpc", "https://u:%s@rpc.example", "https://%s@rpc.example",
			"https://rpc.example?a=1&key=%s", "https://rpc.example?%s", "https://rpc.example/%.8[1]s?key=%[1]s",
		}).Draw(t, "place"), url.QueryEscape(key))
		echo := fmt.Errorf("bad key %s in %s", key, endpoint)
		for _, shown := range []string{Redact(endpoint), Failure(endpoint, echo).Error(), Reply{}.Unexpected(endpoint).Error()} {
			if strings.ContainsAny(shown, "KZ") {
				t.Fatalf("%s showed as %s", endpoint, shown)
			}
		}
	})
}

func TestScrubKeepsTheRest(t *testing.T) {
	const message = "method not found on /rpc/v1 for chain 314"
	if got := Scrub(message, "https://rpc.example/rpc/v1?chain=314"); got != message {
		t.Error(got)
	}
}

func TestFailureOfAMalformedURL(t *testing.T) {
	_, err := Do(t.Context(), Request{URL: "https://user:" + apiKey + "/rpc"})
	wantFailure(t, err, "not a URL")
}

func FuzzRedact(f *testing.F) {
	f.Add("https://rpc.example/v3", "x")
	f.Add("rpc.example", "")
	f.Fuzz(func(t *testing.T, before, after string) {
		if strings.Contains(before+after, apiKey) {
			return
		}
		raw := before + "?key=" + apiKey + after
		if shown := fmt.Sprint(Redact(raw), CheckURL(raw, false)); strings.Contains(shown, apiKey) {
			t.Errorf("%q showed as %q", raw, shown)
		}
	})
}

func TestAnUnencryptedURLCarriesItsAdvice(t *testing.T) {
	err := CheckURL("http://rpc.example", false)
	if steps := advice.Of(err); !slices.Contains(steps, advice.Flag("insecure")) {
		t.Errorf("%v carries the steps %v", err, steps)
	}
}
