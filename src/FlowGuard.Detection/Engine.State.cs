using FlowGuard.Detection.Connections;
using FlowGuard.Detection.Incidents;
using FlowGuard.Detection.Scoring;
using FlowGuard.Detection.State;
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
        if (!(reader.Version == 1 ? engine.LoadFormat1(reader) : engine.Load(Sections.Read(reader))))
        {
            engine.Interrupt();
            engine._detectors.Hosts.Leads.Clear();
        }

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
        Sections.Write(writer, "home", 1, to => to.WriteList(_home?.Subnets ?? [], subnet => to.Write(subnet.ToString())));
        Sections.Write(writer, "learning", 1, _learning.Save);
        Sections.Write(writer, "pairing", FlowPairing.Version, _pairing.Save);
        foreach (IDetector detector in _detectors.All)
            Sections.Write(writer, detector.Name, detector.Version, detector.Save);
        if (!withPosition)
            return;
        Sections.Write(writer, "clock", 1, SaveClock);
        Sections.Write(writer, "open steps", OpenSteps.Version, _open.Save);
        Sections.Write(writer, "waiting halves", 1, _pairing.SaveWaiting);
        Sections.Write(writer, "incidents", IncidentTracker.Version, _incidents.Save);
        if (_partSince is { } age)
            Sections.Write(writer, "part", 1, to => to.Write(age));
    });

    // Returns whether the file is a state, not a model.
    private bool Load(Sections sections)
    {
        sections.Load("home", LoadHome);
        sections.Load("learning", _learning.Load);
        sections.Load("pairing", _pairing.Load);
        foreach (IDetector detector in _detectors.All)
            sections.Load(detector.Name, detector.Load);
        sections.Load("open steps", _open.Load);
        sections.Load("waiting halves", _pairing.LoadWaiting);
        sections.Load("incidents", _incidents.Load);
        sections.Load("part", from => _partSince = from.ReadInt64());
        return sections.Load("clock", LoadClock);
    }

    // Format 1 has version 1 of each section, in a fixed order and without lengths.
    private bool LoadFormat1(StateReader reader)
    {
        LoadHome(reader);
        _learning.Load(reader);
        _pairing.Load(reader);
        foreach (IDetector detector in _detectors.All)
        {
            if (reader.ReadString() != detector.Name)
                throw new InvalidDataException($"The {detector.Name} detector's section is missing.");
            detector.Load(reader);
        }

        if (!reader.ReadBoolean())
            return false;
        LoadClock(reader);
        _open.Load(reader);
        _incidents.Load(reader);
        return true;
    }

    private void LoadHome(BinaryReader reader)
    {
        List<string> home = reader.ReadList(reader.ReadString);
        _home ??= home.Count > 0 ? new HomeNetworks(home.Select(Subnet.Parse)) : null;
    }

    private void SaveClock(BinaryWriter writer)
    {
        writer.Write(Clock);
        writer.Write(_silence);
    }

    private void LoadClock(BinaryReader reader) => (Clock, _silence) = (reader.ReadInt64(), reader.ReadInt64());
}
