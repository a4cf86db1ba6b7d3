package typeloom;

import java.util.ArrayList;
import java.util.List;
import org.apache.thrift.TBase;
import org.apache.thrift.TException;
import org.apache.thrift.TFieldIdEnum;
import org.apache.thrift.protocol.TField;
import org.apache.thrift.protocol.TList;
import org.apache.thrift.protocol.TProtocol;
import org.apache.thrift.protocol.TStruct;
import org.apache.thrift.protocol.TType;

/** Thrift's `struct Reading { 1: string sensor, 2: list<i32> values }`, as far as Kryo uses it. */
public class Reading implements TBase<Reading, TFieldIdEnum> {
    private String sensor = "";
    private List<Integer> values = new ArrayList<>();

    static Reading of(String sensor, List<Integer> values) {
        var reading = new Reading();
        reading.sensor = sensor;
        reading.values = values;
        return reading;
    }

    @Override
    public void write(TProtocol out) throws TException {
        out.writeStructBegin(new TStruct("Reading"));
        out.writeFieldBegin(new TField("sensor", TType.STRING, (short) 1));
        out.writeString(sensor);
        out.writeFieldBegin(new TField("values", TType.LIST, (short) 2));
        out.writeListBegin(new TList(TType.I32, values.size()));
        for (int value : values) {
            out.writeI32(value);
        }
        out.writeFieldStop();
        out.writeStructEnd();
    }

    @Override
    public void read(TProtocol in) throws TException {
        in.readStructBegin();
        for (TField field; (field = in.readFieldBegin()).type != TType.STOP; ) {
            if (field.id == 1) {
                sensor = in.readString();
            } else {
                for (int left = in.readListBegin().size; left > 0; left--) {
                    values.add(in.readI32());
                }
            }
        }
        in.readStructEnd();
    }

    @Override
    public String toString() {
        return sensor + values;
    }

    @Override
    public int compareTo(Reading other) {
        return toString().compareTo(other.toString());
    }

    @Override
    public Reading deepCopy() {
        return of(sensor, new ArrayList<>(values));
    }

    @Override
    public void clear() {
        values.clear();
    }

    @Override
    public TFieldIdEnum fieldForId(int id) {
        throw new UnsupportedOperationException();
    }

    @Override
    public boolean isSet(TFieldIdEnum field) {
        throw new UnsupportedOperationException();
    }

    @Override
    public Object getFieldValue(TFieldIdEnum field) {
        throw new UnsupportedOperationException();
    }

    @Override
    public void setFieldValue(TFieldIdEnum field, Object value) {
        throw new UnsupportedOperationException();
    }
}
