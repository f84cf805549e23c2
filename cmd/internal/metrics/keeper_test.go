package metrics

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/maskledger/maskledger/client"
)

func TestTheGaugesKeepTheirNames(t *testing.T) {
	attendance := client.Attendance{Keepers: []client.Presence{{Name: "A/k", Alive: true, Steward: true}}, Needed: 2, SpareStewards: -2}
	keeper, pool := NewKeeper(func(context.Context) (client.Attendance, error) { return attendance, nil }), client.Pool{Records: 7, Unswept: 2, Preparation: 0.5}
	pool.Name, pool.Epoch.Number = "standard", 3
	keeper.Observe(client.KeeperStatus{Pools: []client.Pool{pool}, Unlinked: map[string]int{"standard": 4}})
	response := httptest.NewRecorder()
	keeper.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, want := range []string{
		`keeper_up 1`, `pool_epoch{pool="standard"} 3`, `pool_overdue_seconds{pool="standard"} 0`, `pool_records{pool="standard"} 7`,
		`pool_unlinked_records{pool="standard"} 4`, `pool_preparation_ratio{pool="standard"} 0.5`, `pool_unswept_epochs{pool="standard"} 2`,
		`keeper_alive{keeper="A/k"} 1`, `steward_alive{steward="A/k"} 0`, `keepers_spare 0`, `stewards_spare -2`,
	} {
		if !strings.Contains(response.Body.String(), "\nmaskledger_"+want+"\n") {
			t.Errorf("%s is not in:\n%s", want, response.Body)
		}
	}
}
