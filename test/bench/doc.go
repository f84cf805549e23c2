// Package bench measures the product on Fabric, each figure beside a baseline
// from the same run. Run it with ./test-network.sh bench, on Linux.
package bench
