package ledger

// Format is the version of every encoding in this package.
const Format = 1

// Limits on what the ledger holds. docs/operations.md lists them all.
const (
	MaxPools      = 64
	MaxPoolName   = 32
	MaxShards     = 16384
	MaxMinWidth   = 1 << 30
	MaxFileSize   = 1 << 40
	MaxInlineSize = 64 << 10

	MaxFileName    = 1024 // bytes of UTF-8, like the three below
	MaxMediaType   = 128
	MaxPurpose     = 500
	MaxName        = 256     // of a provider or keeper: MSP ID, "/", common name
	MaxCertificate = 4 << 10 // bytes of DER

	MaxProvidersPerRecord = 128
	MaxOpenRequests       = 256 // of one provider, over all records
	MaxDenials            = 3   // in a row, before a provider must wait a day to ask again
	MaxClaims             = 30  // of one record by one provider or team, in an hour
)
