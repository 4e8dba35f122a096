package curvelrc

import "testing"

func TestCodesAreSharedWithinABound(t *testing.T) {
	first, _ := New(4, 2)
	second, _ := New(4, 2)
	if first.owner != second.owner {
		t.Error("New made the same code twice")
	}
	t.Setenv("CURVELRC_BACKEND", "portable")
	if third, _ := New(4, 2); third.Backend() != "portable" {
		t.Error("a kept code ignores the back end that is asked for")
	}
	for k := range 3 * mostKeptCodes {
		if _, err := New(k+1, 3); err != nil {
			t.Fatal(err)
		}
	}
	bytes := 0
	for _, code := range kept.codes {
		bytes += code.owner.size()
	}
	if len(kept.codes) != mostKeptCodes || bytes != kept.bytes {
		t.Errorf("%d codes of %d bytes are kept, and counted as %d", len(kept.codes), bytes, kept.bytes)
	}
}
