// What the product must not depend on: the assembly generator, the benchmark
// baseline, and the browser test.
module github.com/maskledger/maskledger/tools

go 1.25.7

require (
	github.com/chromedp/cdproto v0.0.0-20250724212937-08a3db8b4327
	github.com/chromedp/chromedp v0.14.2
	github.com/consensys/gnark-crypto v0.21.0
	github.com/gobwas/ws v1.4.0
	github.com/maskledger/maskledger v0.0.0
	github.com/mmcloughlin/avo v0.6.0
	github.com/supranational/blst v0.3.16
)

require (
	github.com/bits-and-blooms/bitset v1.24.6 // indirect
	github.com/chromedp/sysutil v1.1.0 // indirect
	github.com/cloudflare/circl v1.6.5 // indirect
	github.com/go-json-experiment/json v0.0.0-20250725192818-e39067aee2d2 // indirect
	github.com/gobwas/httphead v0.1.0 // indirect
	github.com/gobwas/pool v0.2.1 // indirect
	golang.org/x/crypto v0.54.0 // indirect
	golang.org/x/mod v0.38.0 // indirect
	golang.org/x/sync v0.22.0 // indirect
	golang.org/x/sys v0.47.0 // indirect
	golang.org/x/tools v0.48.0 // indirect
	google.golang.org/protobuf v1.36.11 // indirect
)

replace github.com/maskledger/maskledger => ../
