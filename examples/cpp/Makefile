PROTOS ?= ../../protos
CXXFLAGS += -std=c++17 -Ibuild $(shell pkg-config --cflags grpc++ protobuf)
LDLIBS += $(shell pkg-config --libs grpc++ protobuf)

SOURCES := $(wildcard $(PROTOS)/compliant_skills/v1/*.proto)
SERVICES := $(filter %_service.proto,$(SOURCES))
OBJECTS := $(SOURCES:$(PROTOS)/%.proto=build/%.pb.o) $(SERVICES:$(PROTOS)/%.proto=build/%.grpc.pb.o)

build/client: client.cc $(OBJECTS)
	$(CXX) $(CXXFLAGS) -Wall -Wextra -o $@ $^ $(LDLIBS)

build/%.o: build/generated
	$(CXX) $(CXXFLAGS) -c -o $@ build/$*.cc

build/generated: $(SOURCES)
	mkdir -p build
	protoc -I $(PROTOS) --cpp_out=build $(SOURCES)
	protoc -I $(PROTOS) --grpc_out=build \
		--plugin=protoc-gen-grpc="$$(command -v grpc_cpp_plugin)" $(SERVICES)
	touch $@
