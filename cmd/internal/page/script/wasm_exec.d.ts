// Go's runtime for WebAssembly, which scripts/page.sh copies in. It adds the class Go to the global scope.
export {};
