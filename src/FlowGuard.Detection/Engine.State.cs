using FlowGuard.Detection.Detectors;
using FlowGuard.Detection.State;
using FlowGuard.Detection.Steps;
using FlowGuard.Flows;

namespace FlowGuard.Detection;

// Saving and loading. A model is the baseline; a state adds the clock, the open steps and the open incidents.
public sealed partial class Engine
{
    /// <summary>Opens a model or a saved state. Home networks in the options replace the saved ones.</summary>
    /// <param name="input">What <see cref="SaveModel"/> or <see cref="SaveState"/> wrote.</param>
    /// <param name="options">The settings to go on with.</param>
    /// <param name="name">What error messages call the input.</param>
    /// <exception cref="InputException">The input is not a model, is damaged, or is from a newer version.</exception>
    public static Engine Load(Stream input, DetectionOptions options, string name) => StateFile.Read(input, name, reader =>
    {
        var engine = new Engine(options, reader.ReadInt64());
        engine.LoadBaseline(reader);
        if (reader.ReadBoolean())
            engine.LoadPosition(reader);
        else
            engine.Interrupt();
        return engine;
    });

    /// <summary>Ends learning if it still goes on, and writes the baseline, for use on traffic of any time.</summary>
    public void SaveModel(Stream output)
    {
        if (IsLearning)
            FinishLearning();
        Save(output, withPosition: false);
    }

    /// <summary>Writes everything, so that a loaded engine goes on exactly as this one would.</summary>
    public void SaveState(Stream output) => Save(output, withPosition: true);

    private void Save(Stream output, bool withPosition) => StateFile.Write(output, writer =>
    {
        writer.Write(StepLength);
        writer.WriteList(_home?.Subnets ?? [], subnet => writer.Write(subnet.ToString()));
        _learning.Save(writer);
        _pairing.Save(writer);
        foreach (IDetector detector in _detectors.All)
        {
            writer.Write(detector.Name);
            detector.Save(writer);
        }

        writer.Write(withPosition);
        if (withPosition)
        {
            writer.Write(Clock);
            writer.Write(_silence);
            _open.Save(writer);
            _incidents.Save(writer);
        }
    });

    private void LoadBaseline(BinaryReader reader)
    {
        List<string> home = reader.ReadList(reader.ReadString);
        _home ??= home.Count > 0 ? new HomeNetworks(home.Select(Subnet.Parse)) : null;
        _learning.Load(reader);
        _pairing.Load(reader);
        foreach (IDetector detector in _detectors.All)
        {
            if (reader.ReadString() != detector.Name)
                throw new InvalidDataException($"The {detector.Name} detector's section is missing.");
            detector.Load(reader);
        }
    }

    private void LoadPosition(BinaryReader reader)
    {
        (Clock, _silence) = (reader.ReadInt64(), reader.ReadInt64());
        _open.Load(reader);
        _incidents.Load(reader);
    }
}
