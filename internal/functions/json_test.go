package functions

import (
	"slices"
	"testing"

	"github.com/maskledger/maskledger/pkg/ledger"
)

func TestParseList(t *testing.T) {
	if list, err := parseList[int](" [1, 2,3]\n", 3); err != nil || !slices.Equal(list, []int{1, 2, 3}) {
		t.Fatal(list, err)
	}
	if _, err := parseList[int]("[1,2,3,4]", 3); ledger.CodeOf(err) != ledger.ErrLimit {
		t.Fatal(err)
	}
	for _, input := range []string{"", "null", "1", "{}", "[]", "[", "[1", "[1,", "[1,]", "[,1]", "[1 2]", "[1}", `["1"]`, "[1] 2", "[1]]"} {
		if _, err := parseList[int](input, 3); ledger.CodeOf(err) != ledger.ErrInvalid {
			t.Errorf("%q gives %v", input, err)
		}
	}
	if _, err := parseList[ledger.Head](`[{"length":1},{"lenght":1}]`, 3); ledger.CodeOf(err) != ledger.ErrInvalid {
		t.Errorf("an unknown field gives %v", err)
	}
}
