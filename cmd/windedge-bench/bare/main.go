// Command bare makes the reads of a benchmark's load and nothing else, on one
// thread. Its arguments are the devices' addresses.
package main

import (
	"context"
	"encoding/binary"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"runtime"
	"time"

	"windedge/collect"
	"windedge/collect/opcua"
)

func main() {
	byOPCUA := flag.Bool("opcua", false, "read by OPC UA, not Modbus TCP")
	tags := flag.Int("tags", 1, "of each device")
	interval := flag.Duration("interval", time.Second, "between polls")
	flag.Parse()
	runtime.GOMAXPROCS(1)
	open := openModbus
	if *byOPCUA {
		open = openOPCUA
	}
	for _, address := range flag.Args() {
		poll, err := open(address, *tags)
		if err != nil {
			log.Fatal(err)
		}
		go func() {
			time.Sleep(time.Until(time.Now().Truncate(*interval).Add(*interval)))
			for range time.Tick(*interval) {
				if err := poll(); err != nil {
					log.Fatal(err)
				}
			}
		}()
	}
	select {}
}

// openModbus reads float32 values from holding register 0 on, in the fewest requests.
func openModbus(address string, tags int) (poll func() error, err error) {
	const most, replyHead = 124, 9 // registers in a request; bytes before a reply's
	conn, err := net.Dial("tcp", address)
	request, reply := []byte{0, 0, 0, 0, 0, 6, 1, 3, 0, 0, 0, 0}, make([]byte, replyHead+2*most)
	return func() error {
		conn.SetDeadline(time.Now().Add(10 * time.Second))
		for at := 0; at < 2*tags; at += most {
			count := min(most, 2*tags-at)
			binary.BigEndian.PutUint16(request[8:], uint16(at))
			binary.BigEndian.PutUint16(request[10:], uint16(count))
			if _, err := conn.Write(request); err != nil {
				return err
			}
			if _, err := io.ReadFull(conn, reply[:replyHead+2*count]); err != nil {
				return err
			}
		}
		return nil
	}, err
}

// openOPCUA uses the daemon's client, as a read cannot be made without a session.
func openOPCUA(address string, tags int) (poll func() error, err error) {
	device := opcua.Device{URL: "opc.tcp://" + address, Interval: time.Second, Timeout: 10 * time.Second}
	for tag := range tags {
		device.Tags = append(device.Tags, opcua.Tag{Node: fmt.Sprintf("nsu=urn:windedge:bench;s=tag%04d", tag)})
	}
	source, err := opcua.NewPool().Open(device)
	sample := collect.NewSample(tags)
	return func() error { return source.Read(context.Background(), sample) }, err
}
