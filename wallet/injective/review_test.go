package injective

import "testing"

func TestARevocationCountsFeeAllowancesApartFromGrants(t *testing.T) {
	grant := recordID{handle: handle{Type: typeSend}}
	fees := recordID{handle: handle{Fees: true}}
	for want, ids := range map[string][]recordID{
		"1 grant":                      {grant},
		"1 fee allowance":              {fees},
		"2 grants and 1 fee allowance": {grant, fees, grant},
	} {
		if got := countRecords(ids); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
