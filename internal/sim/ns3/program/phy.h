// ns-3's PHY, set up for a scenario.
#pragma once

#include <ns3/double.h>
#include <ns3/interference-helper.h>
#include <ns3/string.h>
#include <ns3/wifi-utils.h>
#include <ns3/yans-wifi-helper.h>
#include <ns3/yans-wifi-phy.h>

#include <algorithm>

#include "setup.h"
#include "terrain.h"

namespace castor {

// JammablePhy takes noise in the way that SpectrumWifiPhy does, which is much slower to simulate.
class JammablePhy : public ns3::YansWifiPhy {
  public:
    static ns3::TypeId GetTypeId() {
        static const auto id =
            ns3::TypeId("castor::JammablePhy").SetParent<ns3::YansWifiPhy>().AddConstructor<JammablePhy>();
        return id;
    }

    void AddNoise(const ns3::Time& duration, double dbm) {
        if (dbm < GetRxSensitivity()) {
            return;
        }
        ns3::RxPowerWattPerChannelBand watts{{GetBand(GetChannelWidth()), ns3::DbmToW(dbm)}};
        m_interference->AddForeignSignal(duration, watts);
        SwitchMaybeToCcaBusy(nullptr);
    }
};

class PhyHelper : public ns3::YansWifiPhyHelper {
  public:
    explicit PhyHelper(const Setup& setup) {
        m_phy.at(0).SetTypeId(JammablePhy::GetTypeId());
        Set("ChannelSettings",
            ns3::StringValue(setup.standard == 'b' ? "{1, 22, BAND_2_4GHZ, 0}" : "{1, 20, BAND_2_4GHZ, 0}"));
        if (!setup.on_plane) {
            DetectFrom(Topology::kDecodableDbm, 4);
        } else if (setup.rate > 0) {
            DetectFrom(EdgeDbm(setup), 4);
            const double sensed = EdgeDbm(setup) - setup.sense_db;
            Set("CcaEdThreshold", ns3::DoubleValue(sensed));
            Set("CcaSensitivity", ns3::DoubleValue(sensed));
            Set("RxSensitivity", ns3::DoubleValue(std::min(kWeakestDbm, sensed - 1)));
        } else {
            // ns-3's default of -82 dBm would hide every link that is slower than 24 Mbit/s.
            DetectFrom(kWeakestDbm, 0);
        }
    }

  private:
    static constexpr double kWeakestDbm = -101;  // below that, ns-3 drops a signal unseen

    void DetectFrom(double dbm, double above_noise_db) {
        SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi", ns3::DoubleValue(dbm),
                                  "Threshold", ns3::DoubleValue(above_noise_db));
    }
};

}  // namespace castor
