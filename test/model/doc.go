// Package model runs the SDK's operations at once in seeded schedules, and checks what must hold after each.
package model
